// The zoomable treemap of memory by key pattern.

// Links the report's flat list into a tree. A chain without branches becomes one node, and what the
// list left out becomes a sibling called "other".
function buildTree(list) {
  const nodes = list.map((node) => ({ ...node, children: [] }));
  for (const node of nodes.slice(1)) nodes[node.parent].children.push(node);

  function finish(node, parent) {
    while (parent && node.children.length === 1 && node.children[0].keys === node.keys) {
      const only = node.children[0];
      node.label += only.label;
      node.size_error += only.size_error;
      node.children = only.children;
    }
    node.parent = parent;
    node.pattern = (parent?.pattern ?? "") + node.label;
    node.size_error += parent?.size_error ?? 0;
    const rest = { label: "other", isRest: true, size_error: 0, children: [] };
    for (const field of ["keys", "size_in_bytes", "big_keys", "keys_without_ttl"]) {
      rest[field] = node.children.reduce((left, child) => left - child[field], node[field]);
    }
    if (node.children.length > 0 && rest.keys > 0) node.children.push(rest);
    node.children.sort((a, b) => b.size_in_bytes - a.size_in_bytes);
    for (const child of node.children) finish(child, node);
    return node;
  }
  return finish(nodes[0], null);
}

// Divides a rectangle among nodes, largest first, in rows that keep the tiles nearly square.
function squarify(nodes, { x, y, width, height }) {
  const placed = [];
  let left = nodes.reduce((sum, node) => sum + node.size_in_bytes, 0);
  for (let first = 0; first < nodes.length && width >= 1 && height >= 1; ) {
    const scale = (width * height) / left;
    const side = Math.min(width, height);
    const worstAspect = (last, sum) => {
      const square = ((sum * scale) / side) ** 2 / scale;
      return Math.max(nodes[first].size_in_bytes / square, square / nodes[last].size_in_bytes);
    };
    let end = first + 1;
    let sum = nodes[first].size_in_bytes;
    while (end < nodes.length &&
           worstAspect(end, sum + nodes[end].size_in_bytes) <= worstAspect(end - 1, sum)) {
      sum += nodes[end++].size_in_bytes;
    }
    const thickness = (sum * scale) / side;
    const isColumn = width >= height;
    let offset = 0;
    for (const node of nodes.slice(first, end)) {
      const length = (side * node.size_in_bytes) / sum;
      placed.push([node, isColumn ? { x, y: y + offset, width: thickness, height: length }
                                  : { x: x + offset, y, width: length, height: thickness }]);
      offset += length;
    }
    if (isColumn) [x, width] = [x + thickness, width - thickness];
    else [y, height] = [y + thickness, height - thickness];
    left -= sum;
    first = end;
  }
  return placed.filter(([, box]) => box.width >= 2 && box.height >= 2);
}

function showMemoryMap(list) {
  const hues = [214, 158, 32, 268, 350, 188, 88, 304, 52, 238];
  const root = buildTree(list);
  const map = byId("map");
  let current = root;

  function describe(node) {
    const name = node === root ? "All keys" : node.isRest ? `Other keys under ${node.parent.pattern}*`
                                                          : node.pattern;
    const error = node.size_error ? ` (up to ${size(node.size_error)} more may belong here)` : "";
    return `${name} — ${counted(node.keys, "key")}, ${size(node.size_in_bytes)}${error}, ` +
        `${share(node.size_in_bytes, root.size_in_bytes)} of memory, ` +
        `${counted(node.big_keys, "big key")}, ${counted(node.keys_without_ttl, "key")} without a TTL`;
  }

  function addTile(node, box, hue, zoomTarget) {
    const showDetail = () => (byId("map-detail").textContent = describe(node));
    const canZoom = zoomTarget.children.length > 0;
    const tile = button("", () => (canZoom ? zoom(zoomTarget) : showDetail()));
    tile.className = "tile";
    tile.classList.toggle("inner", zoomTarget !== node);
    tile.classList.toggle("rest", Boolean(node.isRest));
    tile.classList.toggle("zoomable", canZoom);
    tile.style.cssText =
        `--hue:${hue};left:${box.x}px;top:${box.y}px;width:${box.width}px;height:${box.height}px`;
    tile.setAttribute("aria-label", describe(node));
    tile.addEventListener("pointerenter", showDetail);
    tile.addEventListener("focus", showDetail);
    if (box.width >= 34 && box.height >= 22) tile.append(element("span", "", node.label));
    if (box.width >= 56 && box.height >= 42) tile.append(element("span", "", size(node.size_in_bytes)));
    map.append(tile);
  }

  function draw() {
    map.replaceChildren();
    const whole = { x: 0, y: 0, width: map.clientWidth, height: map.clientHeight };
    squarify(current.children, whole).forEach(([node, box], index) => {
      const hue = hues[index % hues.length];
      addTile(node, box, hue, node);
      if (box.width < 80 || box.height < 84) return;
      const inside = { x: box.x + 4, y: box.y + 42, width: box.width - 8, height: box.height - 46 };
      for (const [child, part] of squarify(node.children, inside)) addTile(child, part, hue, node);
    });
  }

  function zoom(target) {
    current = target;
    const trail = [];
    for (let node = target; node; node = node.parent) {
      trail.unshift(button(node === root ? "all keys" : node.label, () => zoom(node)));
    }
    byId("trail").replaceChildren(...trail);
    byId("map-detail").textContent = `${describe(target)}. Choose a tile to zoom in.`;
    draw();
  }

  map.hidden = root.keys === 0;
  zoom(root);
  addEventListener("resize", draw);
}
