import { UndirectedGraph } from 'graphology';
import { Sigma } from 'sigma';
import type { Drawing } from '../protocol.js';
import { partOf, setText } from './dom.js';
import { nodeName } from './format.js';
import type { Palette } from './theme.js';

/** Beyond this, links are drawn faintly, and not at all while the view moves. */
const MANY_LINKS = 3000;
const FEW_LINKS = 150;
/** How far the layout is stretched to fill a wide or a tall stage. */
const MAX_STRETCH = 2.4;
const ARROWS: Record<string, readonly [number, number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

/** Where the nodes are on screen. */
export interface Projection {
  readonly x: Float32Array;
  readonly y: Float32Array;
  /** That of a typical node, and each one's own. */
  readonly radius: number;
  readonly radii: Float32Array;
}

/**
 * The graph itself, with its camera, drawn by sigma. It is redrawn only when the view changes:
 * all that moves is painted over it.
 */
export class NetworkView {
  drawing: Drawing | undefined;
  projection: Projection = { x: new Float32Array(), y: new Float32Array(), radius: 0, radii: new Float32Array() };
  /** Under the pointer, or chosen by keyboard. */
  selected: number | undefined;
  readonly #container: HTMLElement;
  readonly #selection: HTMLElement;
  readonly #sigma: Sigma | undefined;
  readonly #changed: () => void;
  #scale = { x: 1, y: 1 };
  #radius = 0;
  #sizes: Float32Array = new Float32Array();

  constructor(pane: HTMLElement, changed: () => void, chosen: (node: number) => void) {
    this.#container = partOf(pane, 'graph');
    this.#selection = partOf(pane, 'selection');
    this.#changed = changed;
    this.#sigma = startSigma(this.#container);
    partOf(pane, 'no-webgl').hidden = this.#sigma !== undefined;
    this.#container.hidden = this.#sigma === undefined;
    if (!this.#sigma) return;
    this.#container.tabIndex = 0;
    this.#sigma.on('afterRender', () => this.#project());
    const choose = ({ event }: { event: { x: number; y: number } }): void => {
      const node = this.#nearest(event.x, event.y);
      if (node !== undefined) chosen(node);
    };
    this.#sigma.on('clickNode', choose).on('clickStage', choose);
    this.#container.addEventListener('pointermove', ({ offsetX, offsetY, pointerType }) => {
      if (pointerType === 'mouse') this.select(this.#nearest(offsetX, offsetY));
    });
    for (const type of ['pointerleave', 'blur']) this.#container.addEventListener(type, () => this.select(undefined));
    this.#container.addEventListener('keydown', (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key === 'Enter' && this.selected !== undefined) chosen(this.selected);
      else if (this.#steer(event.key)) event.preventDefault();
    });
  }

  /** Call it again when the size or the palette has changed. */
  show(drawing: Drawing | undefined, palette: Palette): void {
    if (drawing !== this.drawing) this.selected = undefined;
    this.drawing = drawing;
    if (!this.#sigma || !drawing) return;
    const { clientWidth: width, clientHeight: height } = this.#container;
    const aspect = Math.max(1 / MAX_STRETCH, Math.min(MAX_STRETCH, width / height || 1));
    const crowded = drawing.dialers.length > MANY_LINKS;
    this.#scale = { x: aspect, y: 1 };
    const room = Math.sqrt((width * height) / drawing.labels.length);
    this.#radius = Math.max(1, Math.min(0.6 * palette.rem, room * (crowded ? 0.16 : 0.105)));

    this.#sizes = sizesOf(drawing, this.#radius, 0.7 * palette.rem);
    const graph = new UndirectedGraph();
    const unreachable = new Set(drawing.unreachable);
    drawing.x.forEach((x, node) => {
      const color = unreachable.has(node) ? palette.link : palette.node;
      graph.addNode(node, { x: x * aspect, y: drawing.y[node], size: this.#sizes[node], color });
    });
    const link = {
      size: crowded ? 0.5 : palette.rem / (drawing.dialers.length > FEW_LINKS ? 9 : 5),
      color: palette[crowded ? 'faint-link' : 'link'],
    };
    drawing.dialers.forEach((dialer, index) => void graph.addEdge(dialer, drawing.listeners[index], { ...link }));
    this.#sigma.setSettings({ hideEdgesOnMove: crowded, stagePadding: 1.4 * palette.rem });
    this.#sigma.resize().setGraph(graph);
  }

  #project(): void {
    if (!this.#sigma || !this.drawing) return;
    // The camera never turns, so two points give the whole mapping.
    const origin = this.#sigma.graphToViewport({ x: 0, y: 0 });
    const unit = this.#sigma.graphToViewport(this.#scale);
    const zoom = this.#sigma.scaleSize(1);
    this.projection = {
      x: Float32Array.from(this.drawing.x, (x) => origin.x + x * (unit.x - origin.x)),
      y: Float32Array.from(this.drawing.y, (y) => origin.y + y * (unit.y - origin.y)),
      radius: zoom * this.#radius,
      radii: this.#sizes.map((size) => zoom * size),
    };
    this.#changed();
  }

  /** More forgiving than a hit on the dot itself, which on a large graph is two pixels wide. */
  #nearest(x: number, y: number): number | undefined {
    const reach = Math.max(16, 2.5 * this.projection.radius);
    return this.#cheapest(x, y, (dx, dy) => (Math.hypot(dx, dy) <= reach ? Math.hypot(dx, dy) : Number.NaN));
  }

  #cheapest(x: number, y: number, cost: (dx: number, dy: number) => number): number | undefined {
    let best: number | undefined;
    let least = Number.POSITIVE_INFINITY;
    for (let node = 0; node < this.projection.x.length; node++) {
      const price = cost(this.projection.x[node] - x, this.projection.y[node] - y);
      if (price < least) [best, least] = [node, price];
    }
    return best;
  }

  select(node: number | undefined): void {
    if (node === this.selected) return;
    this.selected = node;
    setText(this.#selection, node === undefined ? '' : nodeName(this.drawing?.labels[node] ?? ''));
    this.#container.classList.toggle('pointing', node !== undefined);
    this.#changed();
  }

  /** Returns whether the key means anything here. */
  #steer(key: string): boolean {
    const camera = this.#sigma?.getCamera();
    if (key === '+' || key === '=') void camera?.zoomIn();
    else if (key === '-') void camera?.zoomOut();
    else if (key === '0') void camera?.reset();
    else if (Object.hasOwn(ARROWS, key)) this.#move(...ARROWS[key]);
    else return false;
    return true;
  }

  #move(right: number, down: number): void {
    const { x, y } = this.projection;
    const { clientWidth: width, clientHeight: height } = this.#container;
    const node =
      this.selected === undefined
        ? this.#cheapest(width / 2, height / 2, Math.hypot)
        : this.#cheapest(x[this.selected], y[this.selected], (dx, dy) => {
            const ahead = dx * right + dy * down;
            return ahead > 0 ? ahead + 2 * Math.abs(dx * down + dy * right) : Number.NaN;
          });
    if (node === undefined || !this.#sigma || !this.drawing) return;
    this.select(node);
    if (x[node] < 0 || x[node] > width || y[node] < 0 || y[node] > height) {
      void this.#sigma.getCamera().animate(this.#sigma.viewportToFramedGraph({ x: x[node], y: y[node] }));
    }
  }
}

/** Hubs stand out. */
function sizesOf({ labels, dialers, listeners }: Drawing, typical: number, largest: number): Float32Array {
  const degrees = new Float32Array(labels.length);
  for (const ends of [dialers, listeners]) for (const node of ends) degrees[node]++;
  const mean = (2 * dialers.length) / labels.length || 1;
  return degrees.map((degree) => Math.min(largest, typical * Math.max(0.85, (degree / mean) ** 0.4)));
}

function startSigma(container: HTMLElement): Sigma | undefined {
  const probe = document.createElement('canvas').getContext('webgl2');
  if (!probe) return undefined;
  probe.getExtension('WEBGL_lose_context')?.loseContext();
  const look = { size: { attribute: 'size' }, color: { attribute: 'color' } };
  return new Sigma(new UndirectedGraph(), container, {
    styles: { nodes: { x: { attribute: 'x' }, y: { attribute: 'y' }, ...look }, edges: look },
    settings: {
      itemSizesReference: 'screen',
      renderLabels: false,
      enableCameraRotation: false,
      allowInvalidContainer: true,
      minEdgeThickness: 0.5,
      minCameraRatio: 0.02,
      maxCameraRatio: 1.5,
      // Two quick clicks are two transactions, not a zoom.
      doubleClickTimeout: 0,
    },
  });
}
