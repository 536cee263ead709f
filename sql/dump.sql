-- Makes pg_dump carry the tables of schema farebox, and pg_restore able to bring them back.

DO $$
DECLARE
    stored text;
BEGIN
    FOREACH stored IN ARRAY
        ARRAY['networks', 'network_chunks', 'load_notes', 'tariffs', 'scenarios', 'default_scenario']
        || ARRAY(SELECT name FROM farebox.tariff_tables ORDER BY position)
    LOOP
        PERFORM pg_extension_config_dump(format('farebox.%I', stored)::regclass, '');
    END LOOP;
END
$$;

-- An extension's foreign keys exist before its rows are restored, and a parallel restore fills
-- tables in any order. So the check of inserted rows is replaced by this one, which stands aside
-- while check_function_bodies is off: that is how a dump announces forward references.
-- Updates and deletions keep PostgreSQL's own checks and cascades.
CREATE FUNCTION farebox.check_references() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    reference record;
    missing text;
BEGIN
    FOR reference IN
        SELECT c.conname, c.confrelid::regclass AS parent,
            string_agg(quote_ident(own.attname), ', ' ORDER BY k.position) AS columns,
            string_agg(format('parent.%I = child.%I', other.attname, own.attname), ' AND ') AS matches
        FROM pg_constraint c
        CROSS JOIN unnest(c.conkey, c.confkey) WITH ORDINALITY k (own, other, position)
        JOIN pg_attribute own ON own.attrelid = c.conrelid AND own.attnum = k.own
        JOIN pg_attribute other ON other.attrelid = c.confrelid AND other.attnum = k.other
        WHERE c.conrelid = TG_RELID AND c.contype = 'f'
        GROUP BY c.conname, c.confrelid
        ORDER BY c.conname
    LOOP
        EXECUTE format(
            'SELECT child::text FROM (SELECT DISTINCT %s FROM new_rows) child
             WHERE child IS NOT NULL AND NOT EXISTS (SELECT FROM %s parent WHERE %s FOR KEY SHARE)
             LIMIT 1',
            reference.columns, reference.parent, reference.matches
        ) INTO missing;
        IF missing IS NOT NULL THEN
            RAISE foreign_key_violation USING
                MESSAGE = format('a row of farebox.%I has (%s) = %s, which is not in %s',
                    TG_TABLE_NAME, reference.columns, missing, reference.parent),
                HINT = format('Check the spelling, or add it to %s first.', reference.parent),
                SCHEMA = TG_TABLE_SCHEMA, TABLE = TG_TABLE_NAME, CONSTRAINT = reference.conname;
        END IF;
    END LOOP;
    RETURN NULL;
END
$$;
COMMENT ON FUNCTION farebox.check_references IS 'Internal: checks the foreign keys of inserted rows, except during a restore.';

DO $$
DECLARE
    builtin record;
BEGIN
    FOR builtin IN
        SELECT tgrelid::regclass AS child, tgname FROM pg_trigger
        WHERE tgfoid = '"RI_FKey_check_ins"'::regproc
            AND tgrelid IN (SELECT unnest(extconfig) FROM pg_extension WHERE extname = 'farebox')
    LOOP
        EXECUTE format(
            'ALTER TABLE %1$s DISABLE TRIGGER %2$I;
             CREATE OR REPLACE TRIGGER check_references AFTER INSERT ON %1$s REFERENCING NEW TABLE AS new_rows
             WHEN (current_setting(''check_function_bodies'')::boolean)
             EXECUTE FUNCTION farebox.check_references()',
            builtin.child, builtin.tgname
        );
    END LOOP;
END
$$;
