// The list and the treemap show one folder, or the results of a search, and share one selection.

const ROW_HEIGHT = 28;
const list = byId("list");
const treemap = new Treemap(byId("map"));
const view = { folder: root, selected: root, query: "", metric: "stored", rows: [] };

function show(changes) {
  Object.assign(view, changes);
  const { folder, query, metric } = view;
  if (!query.trim()) view.query = "";
  if (!query) byId("search").value = "";
  view.rows = view.query ? search(query, metric) : largestFirst(folder.children, metric);
  view.largest = view.rows.reduce((most, node) => Math.max(most, node[metric]), 0);
  // A distribution that matches holds its own files, and would count them twice.
  view.drawn = view.query ? view.rows.filter((node) => node.isFile) : view.rows;
  if (!view.drawn.length) view.drawn = view.rows;
  const total = sizeText(view.drawn.reduce((sum, node) => sum + node[metric], 0));
  byId("count").textContent = view.rows.length
    ? `${counted(view.rows.length, view.query ? "result" : "item")}, ${total}`
    : "Nothing matches";
  showTrail();
  treemap.draw(view.drawn, metric);
  list.scrollTop = 0;
  select(view.selected ?? view.rows[0] ?? folder);
}

function showTrail() {
  const steps = view.query ? [root] : ancestry(view.folder);
  const buttons = steps.map((node) => {
    const button = element("button", "", node.name.replace(/\/$/, ""));
    button.addEventListener("click", () => {
      show({ folder: node, selected: node, query: "" });
      list.focus();
    });
    return button;
  });
  if (view.query) buttons.push(element("span", "", "Search results"));
  buttons.at(-1).setAttribute("aria-current", "location");
  byId("trail").replaceChildren(...buttons);
  byId("trail").scrollLeft = byId("trail").scrollWidth;
}

// The row of the selection, or of the folder that it is in.
function currentRow() {
  const rows = ancestry(view.selected).map((node) => view.rows.indexOf(node));
  return rows.findLast((row) => row >= 0) ?? -1;
}

function select(node) {
  view.selected = node;
  const top = currentRow() * ROW_HEIGHT;
  drawRows(); // first, since the list cannot scroll further than it is long
  if (top >= 0) list.scrollTop = Math.min(top, Math.max(list.scrollTop, top + ROW_HEIGHT - list.clientHeight));
  drawRows();
  treemap.select(node);
  showDetails(node);
}

// Only the rows in sight exist. They are kept while they stay in sight, so that a double click has one target.
function drawRows() {
  const first = Math.max(0, Math.floor(list.scrollTop / ROW_HEIGHT) - 10);
  const current = currentRow();
  if (list.rows !== view.rows || list.first !== first) {
    const nodes = view.rows.slice(first, first + Math.ceil(list.clientHeight / ROW_HEIGHT) + 20);
    Object.assign(list, { rows: view.rows, first });
    list.style.setProperty("--length", `${view.rows.length * ROW_HEIGHT}px`);
    list.replaceChildren(...nodes.map((node, offset) => makeRow(node, first + offset)));
  }
  list.removeAttribute("aria-activedescendant");
  for (const row of list.children) {
    row.setAttribute("aria-selected", row.number === current);
    if (row.number === current) list.setAttribute("aria-activedescendant", row.id);
  }
}

function makeRow(node, number) {
  const name = element("span", "name", element("bdi", "", (view.query && node.path) || node.name));
  const row = tint(element("li", view.query ? "result" : "", name, element("span", "size", sizeText(node[view.metric]))), node);
  Object.assign(row, { id: `row-${number}`, title: visible(node.path || node.name), number });
  row.setAttribute("role", "option");
  row.setAttribute("aria-posinset", number + 1);
  row.setAttribute("aria-setsize", view.rows.length);
  row.style.top = `${number * ROW_HEIGHT}px`;
  row.style.setProperty("--part", node[view.metric] / (view.largest || 1));
  return row;
}

function zoomIn(node) {
  if (node.children.length) show({ folder: node, selected: null, query: "" });
  else if (node.parent) show({ folder: node.parent, selected: node, query: "" });
}

function zoomOut() {
  if (view.query) show({ query: "", selected: view.folder });
  else if (view.folder.parent) show({ folder: view.folder.parent, selected: view.folder });
}

function move(rows) {
  if (view.rows.length) select(view.rows[Math.max(0, Math.min(view.rows.length - 1, currentRow() + rows))]);
}

const page = () => Math.floor(list.clientHeight / ROW_HEIGHT);
const enter = () => (currentRow() < 0 ? move(1) : zoomIn(view.selected));
const SEARCH_KEYS = new Map([
  ["ArrowDown", () => move(1)],
  ["ArrowUp", () => move(-1)],
  ["Enter", enter],
  ["Escape", () => view.query && zoomOut()],
]);
const LIST_KEYS = new Map([
  ...SEARCH_KEYS,
  ["PageDown", () => move(page())],
  ["PageUp", () => move(-page())],
  ["Home", () => move(-Infinity)],
  ["End", () => move(Infinity)],
  ["ArrowRight", enter],
  ...["ArrowLeft", "Backspace", "Escape"].map((key) => [key, zoomOut]),
]);

function onKey(event) {
  const isTyping = event.target === byId("search");
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  if (event.key === "/" && !isTyping) {
    event.preventDefault();
    byId("search").focus();
    byId("search").select();
    return;
  }
  const action = (isTyping ? SEARCH_KEYS : LIST_KEYS).get(event.key);
  if (action && (isTyping || event.target === list || event.target === document.body)) {
    event.preventDefault();
    action();
    if (!isTyping || ["Enter", "Escape"].includes(event.key)) list.focus();
  }
}

function listen(container, nodeAt) {
  for (const [type, action] of [["click", select], ["dblclick", zoomIn]]) {
    container.addEventListener(type, (event) => {
      const node = nodeAt(event.target);
      // A touch screen has no double click, so there a second tap zooms.
      if (node) (event.pointerType === "touch" && node === view.selected ? zoomIn : action)(node);
      list.focus({ preventScroll: true });
    });
  }
}

function start() {
  showHeader();
  showNotes();
  listen(list, (target) => view.rows[target.closest("li")?.number]);
  listen(byId("map"), (target) => treemap.nodeAt(target));
  list.addEventListener("scroll", drawRows);
  document.addEventListener("keydown", onKey);
  byId("search").addEventListener("input", (event) => show({ query: event.target.value, selected: null }));
  const metrics = ["stored", "size"];
  for (const metric of metrics) {
    byId(`by-${metric}`).addEventListener("click", () => {
      for (const other of metrics) byId(`by-${other}`).setAttribute("aria-pressed", other === metric);
      show({ metric });
    });
  }
  byId("mark-shake").hidden = !root.shake.files;
  byId("mark-shake").addEventListener("click", (event) =>
    event.target.setAttribute("aria-pressed", byId("map").classList.toggle("shaking")),
  );
  show({});
  new ResizeObserver(() => {
    list.rows = null;
    treemap.draw(view.drawn, view.metric);
    select(view.selected);
  }).observe(byId("map"));
}

start();
