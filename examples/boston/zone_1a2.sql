-- The paper's scenario: every station of zones 1 and 2 is in both 1A and 2. Those of zone 1 may
-- stay in it too, since the cheapest of a stop's zones counts and zone 1 never is.
SELECT fare_copy_tariff('mbta', 'zone_1a2');

INSERT INTO farebox.zones (tariff, zone, stop, zone_id)
SELECT tariff, unnest(ARRAY['1A', '2']), stop, zone_id
FROM farebox.zones WHERE tariff = 'zone_1a2' AND zone IN ('1', '2')
ON CONFLICT DO NOTHING;
