-- What the functions that make tables and views need to know about a caller's names.

CREATE FUNCTION farebox.new_relation_name(name text, default_schema text) RETURNS text
LANGUAGE plpgsql IMMUTABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    parts text[] := parse_ident(name);
BEGIN
    IF cardinality(parts) = 1 THEN
        parts := default_schema || parts;
    END IF;
    IF (cardinality(parts) = 2 AND parts[1] IS NOT NULL AND octet_length(parts[2]) < 64) IS NOT TRUE THEN
        RAISE invalid_name USING
            MESSAGE = format('%L is not a name for a new table or view', name),
            HINT = 'Give name or schema.name, of at most 63 bytes each. A plain name needs a schema in search_path.';
    END IF;
    RETURN format('%I.%I', parts[1], parts[2]);
END
$$;
COMMENT ON FUNCTION farebox.new_relation_name IS 'Internal: a name as written in SQL, qualified and quoted.';

CREATE FUNCTION farebox.column_names(relation regclass) RETURNS text[]
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped ORDER BY attnum)
$$;
COMMENT ON FUNCTION farebox.column_names IS 'Internal: the columns of a table or view.';

CREATE FUNCTION farebox.require_columns(relation regclass, wanted text[]) RETURNS void
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    present text[] := farebox.column_names(relation);
    name text;
BEGIN
    FOREACH name IN ARRAY coalesce(wanted, '{}') LOOP
        IF (name = ANY (present)) IS NOT TRUE THEN
            RAISE undefined_column USING
                MESSAGE = format('column "%s" does not exist', name),
                HINT = format('The columns are: %s.', array_to_string(present, ', '));
        END IF;
    END LOOP;
END
$$;
COMMENT ON FUNCTION farebox.require_columns IS 'Internal: refuses columns that a table or view lacks.';

CREATE FUNCTION farebox.geometry_column(relation regclass, label text) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    names text[] := ARRAY(
        SELECT attname::text FROM pg_attribute
        WHERE attrelid = relation AND NOT attisdropped AND atttypid IN ('geometry'::regtype, 'geography'::regtype)
        ORDER BY attnum
    );
BEGIN
    IF 'geom' = ANY (names) THEN
        RETURN 'geom';
    ELSIF cardinality(names) = 1 THEN
        RETURN names[1];
    ELSIF cardinality(names) = 0 THEN
        RAISE undefined_column USING
            MESSAGE = format('%s has no geometry column', label),
            HINT = 'Join it to a table that has one.';
    END IF;
    RAISE ambiguous_column USING
        MESSAGE = format('%s has several geometry columns: %s', label, array_to_string(names, ', ')),
        HINT = 'Call the right one geom, in a view if need be.';
END
$$;
COMMENT ON FUNCTION farebox.geometry_column IS 'Internal: the column geom of a table or view, or else its only geometry column.';

CREATE FUNCTION farebox.require_srid(srid integer, label text) RETURNS void
LANGUAGE plpgsql IMMUTABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF srid = 0 THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('%s has a geometry with SRID 0', label),
            HINT = 'Say what its coordinates are, as in ST_SetSRID(geom, 4326).';
    END IF;
END
$$;
COMMENT ON FUNCTION farebox.require_srid IS 'Internal: refuses an unknown coordinate system.';
