-- What every table of tariff rows gets, whatever its format: change tracking.

CREATE VIEW farebox.tariff_tables AS
SELECT c.relname::text AS name, row_number() OVER (ORDER BY c.oid) AS position
FROM pg_class c
JOIN pg_attribute a ON a.attrelid = c.oid AND a.attname = 'tariff'
WHERE c.relnamespace = 'farebox'::regnamespace
    AND c.relkind = 'r'
    AND c.relname NOT IN ('scenarios', 'tariff_revisions')
    AND EXISTS (
        SELECT FROM pg_depend d
        JOIN pg_extension e ON e.oid = d.refobjid AND e.extname = 'farebox'
        WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e'
    );
COMMENT ON VIEW farebox.tariff_tables IS 'The tables that hold tariffs'' rows, each after those it refers to.';

-- A statement that changes a tariff adds a random revision and deletes those it can see, so the
-- revisions that a snapshot sees identify the rows that it sees. Nobody waits for another's
-- revision, so editors do not block each other. Not dumped: a restore fires the triggers.
CREATE TABLE farebox.tariff_revisions (
    tariff text,
    revision uuid DEFAULT gen_random_uuid(),
    PRIMARY KEY (tariff, revision)
);
COMMENT ON TABLE farebox.tariff_revisions IS 'Internal: tells a connection whether its compiled tariff is current.';

CREATE FUNCTION farebox.revise_tariffs() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    name_column text := TG_ARGV[0];
    changed text[];
BEGIN
    EXECUTE format('SELECT array_agg(DISTINCT name) FROM (%s) changed (name)', CASE TG_OP
        WHEN 'INSERT' THEN format('SELECT %I FROM new_rows', name_column)
        WHEN 'DELETE' THEN format('SELECT %I FROM old_rows', name_column)
        WHEN 'UPDATE' THEN format('SELECT %1$I FROM old_rows UNION SELECT %1$I FROM new_rows', name_column)
        ELSE 'SELECT tariff FROM farebox.tariff_revisions'
    END) INTO changed;

    BEGIN
        DELETE FROM farebox.tariff_revisions
        WHERE (tariff, revision) IN (
            SELECT tariff, revision FROM farebox.tariff_revisions WHERE tariff = ANY (changed)
            FOR UPDATE SKIP LOCKED
        );
    EXCEPTION WHEN serialization_failure THEN
        NULL; -- Another editor has deleted them since this transaction's snapshot.
    END;
    INSERT INTO farebox.tariff_revisions (tariff) SELECT unnest(changed);
    RETURN NULL;
END
$$;
COMMENT ON FUNCTION farebox.revise_tariffs IS 'Internal: gives each tariff that a statement changed a new revision.';

DO $$
DECLARE
    tracked record;
BEGIN
    FOR tracked IN
        SELECT t.name, t.name_column, e.event, e.transitions
        FROM (SELECT name, 'tariff' FROM farebox.tariff_tables UNION ALL SELECT 'tariffs', 'name') t (name, name_column),
            (VALUES
                ('insert', 'REFERENCING NEW TABLE AS new_rows'),
                ('update', 'REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows'),
                ('delete', 'REFERENCING OLD TABLE AS old_rows'),
                ('truncate', '')
            ) e (event, transitions)
    LOOP
        EXECUTE format(
            'CREATE TRIGGER %1$I AFTER %2$s ON farebox.%3$I %4$s EXECUTE FUNCTION farebox.revise_tariffs(%5$L);
             ALTER TABLE farebox.%3$I ENABLE ALWAYS TRIGGER %1$I',
            'revise_on_' || tracked.event, tracked.event, tracked.name, tracked.transitions, tracked.name_column
        );
    END LOOP;
END
$$;
