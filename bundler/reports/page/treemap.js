// A squarified treemap. Only what is large enough to see is drawn, so the cost follows the screen and not the files.

const SMALLEST_AREA = 140;
const LABEL_HEIGHT = 20;
const PADDING = 3;
const DEEPEST = 3;

// Fill the box a strip at a time, along its shorter side, adding to a strip for as long as its tiles get squarer.
function squarify(areas, { x, y, width, height }) {
  const boxes = [];
  for (let start = 0, end; start < areas.length; start = end) {
    const isWide = width >= height;
    const side = isWide ? height : width;
    const worst = (sum, least) => Math.max((side ** 2 * areas[start]) / sum ** 2, sum ** 2 / (side ** 2 * least));
    let sum = areas[start];
    for (end = start + 1; end < areas.length; sum += areas[end++]) {
      if (worst(sum + areas[end], areas[end]) > worst(sum, areas[end - 1])) break;
    }
    const thickness = sum / side;
    let along = 0;
    for (const area of areas.slice(start, end)) {
      const length = area / thickness;
      boxes.push(
        isWide
          ? { x, y: y + along, width: thickness, height: length }
          : { x: x + along, y, width: length, height: thickness },
      );
      along += length;
    }
    if (isWide) [x, width] = [x + thickness, width - thickness];
    else [y, height] = [y + thickness, height - thickness];
  }
  return boxes;
}

class Treemap {
  constructor(container) {
    this.container = container;
    this.nodes = new WeakMap();
    this.tiles = new Map();
    this.outline = element("div", "outline");
  }

  draw(nodes, metric) {
    this.metric = metric;
    this.tiles = new Map();
    this.fragment = document.createDocumentFragment();
    const { clientWidth, clientHeight } = this.container;
    this.fill(nodes, { x: 6, y: 6, width: clientWidth - 12, height: clientHeight - 12 }, 0, null);
    this.container.replaceChildren(this.fragment, this.outline);
  }

  // What is too small to see shares one tile, which stands for the folder that it is in.
  fill(nodes, box, depth, owner) {
    const total = nodes.reduce((sum, node) => sum + node[this.metric], 0);
    if (!total || box.width < 1 || box.height < 1) return;
    const scale = (box.width * box.height) / total;
    const large = largestFirst(nodes.filter((node) => node[this.metric] * scale >= SMALLEST_AREA), this.metric);
    const rest = total - large.reduce((sum, node) => sum + node[this.metric], 0);
    const areas = [...large.map((node) => node[this.metric]), ...(rest > 0 ? [rest] : [])].map((size) => size * scale);
    const boxes = squarify(areas, box);
    large.forEach((node, number) => this.place(node, boxes[number], depth));
    if (rest > 0) {
      const small = nodes.filter((node) => node[this.metric] * scale < SMALLEST_AREA);
      const shaken = small.reduce((sum, node) => sum + node.shake[this.metric], 0);
      const tile = this.tile(owner ?? small[0], boxes.at(-1), depth, `${small.length.toLocaleString("en")} smaller`, rest);
      tile.classList.add("rest");
      tile.style.setProperty("--shaken", percent(shaken, rest));
      this.nodes.set(tile, owner);
      for (const node of small) this.tiles.set(node, tile);
    }
  }

  place(node, box, depth) {
    const tile = this.tile(node, box, depth, node.name, node[this.metric]);
    this.nodes.set(tile, node);
    this.tiles.set(node, tile);
    if (node.children.length && depth < DEEPEST && box.width > 56 && box.height > 2 * LABEL_HEIGHT + 8) {
      tile.classList.add("open");
      if (box.width < 130) tile.querySelector("span").remove();
      const [width, height] = [box.width - 2 * PADDING, box.height - LABEL_HEIGHT - PADDING];
      this.fill(this.inside(node), { x: box.x + PADDING, y: box.y + LABEL_HEIGHT, width, height }, depth + 1, node);
    } else {
      tile.style.setProperty("--shaken", percent(node.shake[this.metric], node[this.metric]));
    }
  }

  // A distribution is mostly one package of the same name, and a second frame around that would say nothing.
  inside(node) {
    const isNearlyAll = (child) => child.children.length && child[this.metric] > 0.6 * node[this.metric];
    return node.children.flatMap((child) => (node.isPart && isNearlyAll(child) ? child.children : [child]));
  }

  tile(node, { x, y, width, height }, depth, name, size) {
    const tile = tint(element("div", "tile"), node);
    Object.assign(tile.style, { left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px` });
    tile.style.setProperty("--depth", depth);
    if (width > 56 && height > 18) {
      const hasRoom = height > 36 || width > 130;
      tile.classList.toggle("low", height <= 36);
      tile.append(element("b", "", name), hasRoom ? element("span", "", sizeText(size)) : "");
    }
    tile.title = visible(`${name === node.name ? node.path || name : name} (${sizeText(size)})`);
    this.fragment.append(tile);
    return tile;
  }

  nodeAt(target) {
    return this.nodes.get(target.closest(".tile"));
  }

  // Outline the node, or the nearest folder above it that is drawn.
  select(node) {
    const tile = this.tiles.get(ancestry(node).findLast((step) => this.tiles.has(step)));
    this.outline.hidden = !tile;
    for (const key of tile ? ["left", "top", "width", "height"] : []) this.outline.style[key] = tile.style[key];
  }
}
