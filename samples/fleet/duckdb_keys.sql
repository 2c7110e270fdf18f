-- Shows keys.csv, from `rdb-inspect keys --format csv`, as the view that the queries read.
-- Types are named because a sample of the rows can mislead: keys may all look like numbers.
CREATE VIEW keys AS
SELECT * REPLACE (coalesce(key, '') AS key, try_cast(lazy_free AS BOOLEAN) AS lazy_free)
FROM read_csv('keys.csv', header = true, delim = ',', quote = '"', escape = '"', types = {
    'key': 'VARCHAR', 'expiry': 'VARCHAR', 'lazy_free': 'VARCHAR', 'source': 'VARCHAR',
    'free_effort': 'BIGINT', 'saved_free_effort': 'BIGINT', 'blocking_us': 'DOUBLE',
    'idle_seconds': 'BIGINT', 'lfu_counter': 'BIGINT'
});
