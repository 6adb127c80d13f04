import { io } from 'socket.io-client';
import { type Drawing, type Frame, PACES, type Reply, type ScoreRow, type State, titleOf } from '../protocol.js';
import type { Command } from '../server.js';
import { Controls } from './controls.js';
import { byId, setText } from './dom.js';
import { showAlert, showFacts } from './header.js';
import { hint, narrate } from './narration.js';
import { NetworkView } from './network-view.js';
import { Overlay } from './overlay.js';
import { Player } from './player.js';
import { showScores } from './scores.js';
import { readPalette, startTheme } from './theme.js';
import { showTimeline } from './timeline.js';

/** Thirty frames a second look smooth, and leave the machine to the nodes. */
const FRAME_MS = 30;
const CHART_MS = 150;
const REFUSAL_MS = 8000;
const NEXT_PLAYBACK_MS = 2500;
const LOST = 'The connection to Earshot is lost, so this page is out of date. Trying again…';

let state: State | undefined;
let drawing: Drawing | undefined;
let scores: readonly ScoreRow[] = [];
let palette = readPalette();
let unanswered = 0;
let animating = false;
let refusalTimer: number | undefined;
let nextPlaybackTimer: number | undefined;

const socket = io({ transports: ['websocket'], auth: { token: location.hash.slice(1) }, reconnectionDelayMax: 3000 });
const player = new Player();
const view = new NetworkView(paint, (node) => state?.mode === 'demo' && send({ kind: 'broadcast', node }));
const overlay = new Overlay(view, player);
const controls = new Controls(player, send, render);

function send(command: Command): void {
  if (!socket.connected) return;
  unanswered++;
  void socket
    .emitWithAck('command', command)
    .catch((): Reply => ({}))
    .then(({ refusal }: Reply) => {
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

function paint(): void {
  overlay.paint(palette, (player.playback ?? state)?.adversary?.supernode !== undefined);
}

function showPanels(): void {
  controls.showTransport();
  if (!state) return;
  const labels = view.drawing?.labels ?? [];
  const { headline, explanation, tone = '' } = narrate(state, player, labels);
  setText('headline', headline);
  setText('explanation', explanation);
  byId('narration').dataset.tone = tone;
  showTimeline(player, labels);
  // The score would give the outcome away before the playback has reached it.
  if (state.mode !== 'demo' || state.automatic || !player.moving || scores.length === 0) scores = state.scores;
  showScores({
    rows: scores,
    current: state.selection &&
      state.adversary && { title: titleOf(state.selection, state.adversary), estimator: state.selection.estimator },
    frozen: state.concealed && state.mode !== 'view',
    width: byId('scores').clientWidth,
  });
  setText('hint', hint({ ...state, scores }));
}

/** A replay on Automatic goes on once a outcome has been read. */
function planNextPlayback(): void {
  const tx = (player.playback?.tx ?? 0) + 1;
  if (
    state?.mode === 'view' &&
    state.automatic &&
    !state.concealed &&
    player.finished &&
    tx < (state.transactions ?? 0)
  ) {
    nextPlaybackTimer ??= window.setTimeout(() => send({ kind: 'show', tx }), NEXT_PLAYBACK_MS);
  } else {
    clearTimeout(nextPlaybackTimer);
    nextPlaybackTimer = undefined;
  }
}

function render(): void {
  controls.show(state, socket.connected, unanswered > 0);
  if (state) showFacts(state);
  if (player.moving) animate();
  else {
    paint();
    showPanels();
  }
  planNextPlayback();
}

/** Runs only while the playback moves: an idle page draws nothing. */
function animate(): void {
  if (animating) return;
  animating = true;
  let paintedMs = performance.now();
  let chartedMs = 0;
  const frame = (): void => {
    const nowMs = performance.now();
    if (nowMs - paintedMs >= FRAME_MS && player.moving) {
      const { guessing } = player;
      player.seek(player.atMs + (nowMs - paintedMs) * PACES[state?.pace ?? 'normal']);
      paintedMs = nowMs;
      paint();
      if (nowMs - chartedMs >= CHART_MS || player.guessing !== guessing) {
        chartedMs = nowMs;
        showPanels();
      }
    }
    animating = player.moving;
    if (animating) requestAnimationFrame(frame);
    else render();
  };
  requestAnimationFrame(frame);
}

function restyle(): void {
  palette = readPalette();
  view.show(view.drawing, palette);
  render();
}

socket.on('frame', (frame: Frame, acknowledge: () => void) => {
  state = frame.state ?? state;
  drawing = frame.drawing ?? drawing;
  player.take(frame, PACES[state?.pace ?? 'normal']);
  const wanted = player.playback?.drawing ?? drawing;
  if (wanted !== view.drawing) view.show(wanted, palette);
  acknowledge();
  if (state?.phase === 'ended' || state?.phase === 'failed') {
    showAlert(state.message, state.phase === 'ended' ? 'calm' : 'alarm');
    socket.io.reconnection(false);
  }
  render();
});
socket.on('connect', () => showAlert(''));
socket.on('disconnect', () => {
  if (socket.io.reconnection()) showAlert(LOST);
  render();
});
socket.on('connect_error', () => {
  if (socket.active) return showAlert(LOST);
  showAlert('This address lacks the run’s token. Open the whole address that Earshot printed, with the part after #.');
  if (!state) setText('headline', 'Not connected');
});
addEventListener('hashchange', () => location.reload());
new ResizeObserver(restyle).observe(byId('network'));
startTheme(restyle);
