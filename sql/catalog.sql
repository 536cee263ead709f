-- Schema farebox, and what it holds of networks and tariffs.

DO $$
BEGIN
    IF current_schema() <> 'farebox' THEN
        CREATE SCHEMA farebox;
    END IF;
END
$$;

CREATE TABLE farebox.networks (
    name text PRIMARY KEY CHECK (name <> ''),
    checksum bytea NOT NULL CHECK (length(checksum) = 32),
    bytes bigint NOT NULL CHECK (bytes > 0),
    default_window tsrange,
    loaded_at timestamptz NOT NULL DEFAULT now()
);
COMMENT ON TABLE farebox.networks IS 'The loaded networks.';
COMMENT ON COLUMN farebox.networks.default_window IS
    'The departure window of a scenario that has none of its own.';

CREATE TABLE farebox.network_chunks (
    network text REFERENCES farebox.networks ON UPDATE CASCADE ON DELETE CASCADE,
    chunk integer,
    data bytea NOT NULL,
    PRIMARY KEY (network, chunk)
);
-- Compressing would make loading several times slower.
ALTER TABLE farebox.network_chunks ALTER COLUMN data SET STORAGE EXTERNAL;
COMMENT ON TABLE farebox.network_chunks IS
    'The image of each network, in pieces, so that transactions, dumps and replication carry it.';

CREATE TABLE farebox.load_notes (
    network text REFERENCES farebox.networks ON UPDATE CASCADE ON DELETE CASCADE,
    seq integer,
    kind text NOT NULL,
    fault boolean NOT NULL,
    feed text,
    file text,
    line bigint,
    count bigint NOT NULL,
    message text NOT NULL,
    PRIMARY KEY (network, seq)
);
COMMENT ON TABLE farebox.load_notes IS 'What the build of each network skipped, mended or does not model.';
COMMENT ON COLUMN farebox.load_notes.kind IS 'A fixed word to group and filter by.';
COMMENT ON COLUMN farebox.load_notes.fault IS 'Whether the input is at fault, so that a strict build would fail.';
COMMENT ON COLUMN farebox.load_notes.count IS 'How many cases the note stands for.';

CREATE TABLE farebox.tariffs (
    name text PRIMARY KEY CHECK (name <> ''),
    format text NOT NULL DEFAULT 'farebox' CHECK (format IN ('farebox', 'r5r', 'gtfs')),
    currency text
);
COMMENT ON TABLE farebox.tariffs IS 'The tariffs. Their rules are rows of the tables with a tariff column.';

CREATE FUNCTION farebox.sweep_cache() RETURNS void
LANGUAGE c AS 'MODULE_PATHNAME', 'farebox_sweep_cache';
COMMENT ON FUNCTION farebox.sweep_cache IS 'Removes the cache files that no network uses.';

CREATE FUNCTION farebox.sweep_cache_trigger() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM farebox.sweep_cache();
    RETURN NULL;
END
$$;
COMMENT ON FUNCTION farebox.sweep_cache_trigger IS 'Internal: sweeps the cache when a network goes.';

-- Deferred to the commit, since until then other connections would write the old file again.
CREATE CONSTRAINT TRIGGER sweep_cache AFTER DELETE OR UPDATE OF checksum ON farebox.networks
DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION farebox.sweep_cache_trigger();
