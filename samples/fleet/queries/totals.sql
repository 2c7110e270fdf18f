-- The whole fleet in one row.
SELECT count(*) AS keys,
       count(*) FILTER (WHERE expired) AS expired_keys,
       count(*) FILTER (WHERE lazy_free) AS lazy_free_keys,
       sum(size_in_bytes) AS size_in_bytes
FROM keys;
