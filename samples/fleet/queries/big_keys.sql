-- The 100 worst keys of the fleet, by the default thresholds of `rdb-inspect bigkeys`.
SELECT source, database, type, key, size_in_bytes, num_elements, free_effort, blocking_us
FROM keys
WHERE free_effort > 64 OR saved_free_effort > 64 OR size_in_bytes > 1048576
ORDER BY blocking_us DESC, source, database, key
LIMIT 100;
