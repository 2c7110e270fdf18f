// Fills the page from the report's data.

function showHeader({ title, targets, time: now, salvaged, summary }) {
  document.title = `${title}: rdb-inspect report`;
  byId("title").textContent = title;
  byId("subtitle").textContent = `On ${targets}, as ${summary.role} at ${now}`;
  byId("salvaged").hidden = !salvaged;
}

function showFigures({ summary, expiry }) {
  const longest = summary.worst_keys[0]?.blocking_us;
  const hazards = expiry.storm_count + expiry.stall_count;
  const figures = [
    ["Keys", count(summary.keys), `${count(summary.expired_keys)} expired`],
    ["Memory", size(summary.used_memory), "as used_memory"],
    ["Without a TTL", share(summary.size_without_ttl, summary.size_in_bytes), "of the memory"],
    ["Big keys", count(summary.big_keys), `UNLINK defers ${count(summary.lazy_free_keys)}`],
    ["Slowest DEL", longest === undefined ? "-" : duration(longest), "blocks every client", longest >= 25000],
    ["Expiry hazards", count(hazards),
     `${counted(expiry.storm_count, "storm")}, ${counted(expiry.stall_count, "stall")}`, hazards > 0],
  ];
  byId("figures").append(...figures.map(([name, value, note, isAlert]) =>
    element("div", "", element("dt", "muted", name),
            element("dd", isAlert ? "value alert" : "value", value), element("dd", "muted", note))));
}

function showAdvice({ advice }) {
  const items = advice.length ? advice : ["Nothing: no key would block the server."];
  byId("advice").append(...items.map((item) => element("li", "", item)));
}

function showBigKeys({ summary, source_count }) {
  const keys = summary.worst_keys;
  byId("big-keys-note").textContent = keys.length === 0 ? "There are none."
      : keys.length < summary.big_keys ? `The ${keys.length} of ${count(summary.big_keys)} that block for longest.`
      : "Choose a heading to sort by it.";
  const verdicts = { true: "defers", false: "at once", unknown: "unknown" };
  showTable("big-keys", [
    ["Key", "key", "name"],
    ["DEL blocks", "blocking_us", "number", duration],
    ["Memory", "size_in_bytes", "number", size],
    ["UNLINK", "unlink", ""],
    ["Effort", "free_effort", "number", count],
    ["As saved", "saved_free_effort", "number", count],
    ["Elements", "num_elements", "number", count],
    ["Type", "type", ""],
    ["DB", "database", "number"],
    ["Expires", "expiry", "", time],
    ...(source_count > 1 ? [["Source", "source", ""]] : []),
  ], keys.map((key) => ({ ...key, unlink: verdicts[key.lazy_free] })), "blocking_us");
}

function showTimeline({ expiry }) {
  const lasting = expiry.buckets.find((bucket) => bucket.state === "no_ttl");
  const buckets = expiry.buckets.filter((bucket) => bucket !== lasting);
  const moments = [...expiry.storms.map((storm) => storm.from), ...expiry.stalls.map((key) => key.expiry)];
  const isHazard = ({ state, from, to }) =>
    state === "due" && moments.some((moment) => moment >= from && (to === null || moment < to));
  const measures = [["Keys", "keys", count], ["Memory", "size_in_bytes", size], ["Effort", "free_effort", count]];
  const buttons = measures.map(([name], index) => button(name, () => draw(index)));

  function draw(chosen) {
    const [, field, format] = measures[chosen];
    const tallest = Math.max(1, ...buckets.map((bucket) => bucket[field]));
    buttons.forEach((each, index) => each.setAttribute("aria-pressed", index === chosen));
    byId("timeline").replaceChildren(...buckets.map((bucket) => {
      const fill = element("div", "fill");
      fill.style.setProperty("--share", bucket[field] && Math.max(0.015, bucket[field] / tallest));
      const bar = element("li", isHazard(bucket) ? "hazard" : bucket.state, element("div", "when", bucket.label),
                          element("div", "track", fill, bucket[field] ? format(bucket[field]) : ""));
      if (bucket.from) bar.title = `From ${time(bucket.from)}`;
      return bar;
    }));
  }

  byId("expiry-note").textContent =
      `Without a TTL: ${counted(lasting.keys, "key")}, ${size(lasting.size_in_bytes)}.` +
      (moments.length ? " Red bars hold a storm or a stall." : "");
  if (buckets.every((bucket) => bucket.keys === 0)) return;
  byId("measures").append(...buttons);
  draw(0);
}

function showHazards({ expiry, source_count }) {
  const storms = expiry.storms.map((storm) => ({
    ...storm,
    wait: storm.wait_us,
    what: `storm of ${counted(storm.keys, "key")}, for ${duration(storm.duration_ms * 1000)}`,
  }));
  const stalls = expiry.stalls.map((key) => ({
    ...key, from: key.expiry, wait: key.blocking_us, what: `stall on ${key.key}`,
  }));
  showTable("hazards", [
    ["Hazard", "what", "name"],
    ["Clients wait", "wait", "number", duration],
    ["At", "from", "", time],
    ...(source_count > 1 ? [["Source", "source", ""]] : []),
  ], [...storms, ...stalls], "from");
}

function showBreakdowns({ summary, source_count }) {
  const keys = ["Keys", "keys", "number", count];
  const memory = ["Memory", "size_in_bytes", "number", size];
  const usedMemory = ["used_memory", "used_memory", "number", size];
  const compared = (heading, reference) => [heading, "compared", "number", (bytes) => change(bytes, reference)];
  showTable("types", [["Type", "type", ""], ["DB", "database", "number"], keys, memory],
            summary.databases, "size_in_bytes");
  showTable("servers", [["Server", "name", ""], usedMemory, compared("Change", summary.used_memory)],
            Object.entries(summary.used_memory_by_server).map(
                ([name, bytes]) => ({ name, used_memory: bytes, compared: bytes })));
  if (source_count === 1) return;
  byId("skew").hidden = false;
  showTable("shards", [["Source", "source", "name"], keys, usedMemory,
                       compared("From mean", summary.used_memory / source_count)],
            summary.sources.map((source) => ({ ...source, compared: source.used_memory })), "used_memory");
  if (summary.sources.length < source_count) {
    byId("shards").append(element("p", "muted", `The first ${summary.sources.length} of ${count(source_count)}.`));
  }
  showTable("slots", [["Slot", "slot", "number"], keys, memory], summary.largest_slots, "size_in_bytes");
}

const report = JSON.parse(byId("data").textContent);
for (const show of [showHeader, showFigures, showAdvice, showBigKeys, showTimeline, showHazards, showBreakdowns]) {
  show(report);
}
showMemoryMap(report.map);
