-- Equity measures, as aggregates over rows that each stand for a number of people.

CREATE FUNCTION farebox.equity_mean_step(internal, float8, float8) RETURNS internal
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'farebox_equity_mean_step';
COMMENT ON FUNCTION farebox.equity_mean_step IS 'Internal: adds a row to an equity aggregate.';

CREATE FUNCTION farebox.equity_mean_final(internal) RETURNS float8
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'farebox_equity_mean_final';
COMMENT ON FUNCTION farebox.equity_mean_final IS 'Internal: finishes an equity aggregate.';

CREATE AGGREGATE equity_mean(value float8, weight float8) (
    SFUNC = farebox.equity_mean_step, STYPE = internal, FINALFUNC = farebox.equity_mean_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE equity_mean(float8, float8) IS
    'The mean of a value over people; weight is the number of people in a row.';

CREATE FUNCTION farebox.equity_percentile_step(internal, float8, float8, float8) RETURNS internal
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'farebox_equity_percentile_step';
COMMENT ON FUNCTION farebox.equity_percentile_step IS 'Internal: adds a row to an equity aggregate.';

CREATE FUNCTION farebox.equity_percentile_final(internal) RETURNS float8
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'farebox_equity_percentile_final';
COMMENT ON FUNCTION farebox.equity_percentile_final IS 'Internal: finishes an equity aggregate.';

CREATE AGGREGATE equity_percentile(value float8, weight float8, percentile float8) (
    SFUNC = farebox.equity_percentile_step, STYPE = internal, FINALFUNC = farebox.equity_percentile_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE equity_percentile(float8, float8, float8) IS
    'The smallest value that at least percentile (0 to 100) per cent of the people do not exceed.';

CREATE FUNCTION farebox.equity_gini_step(internal, float8, float8) RETURNS internal
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'farebox_equity_gini_step';
COMMENT ON FUNCTION farebox.equity_gini_step IS 'Internal: adds a row to an equity aggregate.';

CREATE FUNCTION farebox.equity_concentration_final(internal) RETURNS float8
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'farebox_equity_concentration_final';
COMMENT ON FUNCTION farebox.equity_concentration_final IS 'Internal: finishes an equity aggregate.';

CREATE AGGREGATE equity_gini(value float8, weight float8) (
    SFUNC = farebox.equity_gini_step, STYPE = internal, FINALFUNC = farebox.equity_concentration_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE equity_gini(float8, float8) IS
    'The Gini index of a value over people: 0 if all have the same, near 1 if one has it all.';

CREATE FUNCTION farebox.equity_income_step(internal, float8, float8, float8) RETURNS internal
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'farebox_equity_income_step';
COMMENT ON FUNCTION farebox.equity_income_step IS 'Internal: adds a row to an equity aggregate.';

CREATE FUNCTION farebox.equity_palma_final(internal) RETURNS float8
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'farebox_equity_palma_final';
COMMENT ON FUNCTION farebox.equity_palma_final IS 'Internal: finishes an equity aggregate.';

CREATE AGGREGATE equity_palma(value float8, weight float8, income float8) (
    SFUNC = farebox.equity_income_step, STYPE = internal, FINALFUNC = farebox.equity_palma_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE equity_palma(float8, float8, float8) IS
    'The mean value of the richest 10% of people over that of the poorest 40%.';

CREATE AGGREGATE equity_concentration(value float8, weight float8, income float8) (
    SFUNC = farebox.equity_income_step, STYPE = internal, FINALFUNC = farebox.equity_concentration_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE equity_concentration(float8, float8, float8) IS
    'The concentration index: above 0 if the value favours the rich, below 0 if it favours the poor.';

CREATE FUNCTION farebox.equity_fgt_step(internal, float8, float8, float8, float8) RETURNS internal
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'farebox_equity_fgt_step';
COMMENT ON FUNCTION farebox.equity_fgt_step IS 'Internal: adds a row to an equity aggregate.';

CREATE AGGREGATE equity_fgt(value float8, weight float8, poverty_line float8, alpha float8) (
    SFUNC = farebox.equity_fgt_step, STYPE = internal, FINALFUNC = farebox.equity_mean_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE equity_fgt(float8, float8, float8, float8) IS
    'The Foster-Greer-Thorbecke measure: the share of people below the line (alpha 0), the poverty gap (1) or its severity (2).';
