-- Each shard, largest first. A skew of 1 is the mean of the shards that have keys.
SELECT source,
       count(*) AS keys,
       sum(size_in_bytes) AS size_in_bytes,
       round(sum(size_in_bytes) / avg(sum(size_in_bytes)) OVER (), 2) AS skew
FROM keys
GROUP BY source
ORDER BY 3 DESC, source;
