import type { Command } from '../commands.js';
import { type Drawing, type Frame, PACES, type Reply, type ScoreRow, type State, titleOf } from '../protocol.js';
import { type Connection, connectToServer } from './connection.js';
import { Controls } from './controls.js';
import { byId, element, setText } from './dom.js';
import { showAlert, showFacts, showLegend } from './header.js';
import { hint } from './hints.js';
import { Pane } from './pane.js';
import { Player } from './player.js';
import { playSavedReplay } from './saved-replay.js';
import { showScores } from './scores.js';
import { readPalette, startTheme } from './theme.js';
import { showTimeline, watchTimeline } from './timeline.js';

/** Some twenty frames a second are smooth enough, and leave the machine to the nodes. */
const FRAME_MS = 45;
const PANELS_MS = 120;
const REFUSAL_MS = 8000;
const NEXT_PLAYBACK_MS = 2500;

let state: State | undefined;
let drawing: Drawing | undefined;
let scores: readonly ScoreRow[] = [];
let palette = readPalette();
let unanswered = 0;
let animating = false;
let refusalTimer: number | undefined;
let nextPlaybackTimer: number | undefined;

const saved = document.getElementById('saved-replay')?.textContent;
const events = { frame: take, trouble };
const connection: Connection = saved ? playSavedReplay(JSON.parse(saved), events) : connectToServer(events);
const player = new Player();
const panes = [new Pane(paint, restyle, choose)];
const controls = new Controls(player, send, () => render());

function choose(node: number): void {
  if (state?.concealed) send({ kind: 'guess', node });
  else if (state?.mode === 'demo') send({ kind: 'broadcast', node });
}

function send(command: Command): void {
  if (!connection.connected) return;
  unanswered++;
  void connection.ask(command).then(({ refusal, file }: Reply) => {
    if (file) download(file);
    setText('refusal', refusal ?? '');
    byId('refusal').hidden = !refusal;
    clearTimeout(refusalTimer);
    if (refusal) refusalTimer = window.setTimeout(() => (byId('refusal').hidden = true), REFUSAL_MS);
    // The state that answers the command may be a frame or two behind the reply.
    setTimeout(() => {
      unanswered--;
      render();
    }, 200);
  });
}

function download(text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type: 'text/html' }));
  Object.assign(element('a'), { href, download: 'earshot-replay.html' }).click();
}

function paint(): void {
  const { moments } = player;
  for (const [side, pane] of panes.entries()) pane.paint(palette, state, moments[side]);
}

function showPanels(): void {
  controls.showTransport();
  if (!state) return;
  const { moments } = player;
  const { selection, adversary, mode, automatic, concealed } = state;
  // The score would give the outcome away before the playback has reached it.
  const early = player.moving && moments.some(({ decided }) => !decided);
  if (mode !== 'demo' || automatic || !early || scores.length === 0) scores = state.scores;
  const places = [selection?.policy, selection?.beside].map((policy = '') =>
    scores.findIndex(
      (row) =>
        adversary && row.title === titleOf(policy, adversary) && row.selection.estimator === selection?.estimator,
    ),
  );
  for (const [side, pane] of panes.entries()) {
    pane.narrate(state, moments[side]);
    pane.showScore((selection?.beside && scores[places[side]]) || null);
  }
  showTimeline(moments[0], panes[0].view.drawing?.labels ?? []);
  showScores({ rows: scores, current: places[0], frozen: concealed && mode !== 'view' });
  showLegend(
    state,
    panes[0].view.drawing,
    moments.map(({ playback }) => playback),
  );
  setText('hint', hint({ ...state, scores }, moments[0]?.playback));
}

/** A replay on Automatic goes on once an outcome has been read. */
function planNextPlayback(): void {
  const { mode, automatic, concealed, shown = 0, transactions = 0 } = state ?? {};
  if (mode === 'view' && automatic && !concealed && player.finished && shown + 1 < transactions) {
    nextPlaybackTimer ??= window.setTimeout(() => send({ kind: 'show', tx: shown + 1 }), NEXT_PLAYBACK_MS);
  } else {
    clearTimeout(nextPlaybackTimer);
    nextPlaybackTimer = undefined;
  }
}

/** `repaint` is false where only the panels can have changed. */
function render(repaint = true): void {
  controls.show(state, connection.connected, unanswered > 0);
  if (state) showFacts(state);
  if (player.moving) animate();
  else {
    if (repaint) paint();
    showPanels();
  }
  planNextPlayback();
}

/** Runs only while the playback moves: an idle page draws nothing. */
function animate(): void {
  if (animating) return;
  animating = true;
  let paintedMs = performance.now();
  let panelsMs = 0;
  const frame = (): void => {
    const nowMs = performance.now();
    if (player.moving) {
      player.seek(player.atMs + (nowMs - paintedMs) * PACES[state?.pace ?? 'normal']);
      paintedMs = nowMs;
      paint();
      if (nowMs - panelsMs >= PANELS_MS) {
        panelsMs = nowMs;
        showPanels();
      }
    }
    animating = player.moving;
    if (animating) setTimeout(() => requestAnimationFrame(frame), FRAME_MS - (performance.now() - nowMs));
    else render();
  };
  requestAnimationFrame(frame);
}

const drawingOnStage = (): Drawing | undefined => player.moments[0]?.playback.drawing ?? drawing;

function restyle(): void {
  palette = readPalette();
  for (const pane of panes) pane.draw(drawingOnStage(), palette);
  render();
}

function take(frame: Frame): void {
  const before = state;
  state = frame.state ?? state;
  drawing = frame.drawing ?? drawing;
  player.take(frame, PACES[state?.pace ?? 'normal']);
  const sideBySide = Boolean(state?.selection?.beside);
  document.body.classList.toggle('side-by-side', sideBySide);
  if (sideBySide && panes.length === 1) panes.push(new Pane(paint, restyle, choose));
  if (panes[1]) panes[1].element.hidden = !sideBySide;
  for (const pane of panes) if (pane.view.drawing !== drawingOnStage()) pane.draw(drawingOnStage(), palette);
  if (state?.phase === 'ended') showAlert(state.message, 'calm');
  if (state?.phase === 'failed') showAlert(`The run has failed: ${state.message}`);
  render(Boolean(frame.stage ?? frame.more ?? frame.drawing) || state?.adversary?.spec !== before?.adversary?.spec);
}

function trouble(text: string): void {
  showAlert(text);
  if (!state && text) panes[0].say({ headline: 'Not connected', explanation: '' });
  render();
}

byId('save').hidden = Boolean(saved);
watchTimeline(
  (node) => panes[0].view.select(node),
  (node) => state?.concealed && choose(node),
);
startTheme(restyle);
