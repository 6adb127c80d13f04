import { expect, it } from 'vitest';
import { SilenceWatch } from '../../../../orchestrator/runtimes/sockets/silence-watch.js';

/** What the watch says, by beat, when a role answers pings only at the beats that `awake` allows. */
function watchFor(beats, awake) {
  const watch = new SilenceWatch(['host-0', 'host-1']);
  const said = [];
  const pinged = new Set();
  for (let beat = 0; beat < beats; beat++) {
    const say = (kind) => (message) => said.push([beat, kind, message]);
    watch.beat({ ping: (role) => pinged.add(role), notice: say('notice'), fail: say('failure') });
    for (const role of pinged) if (awake(role, beat) && pinged.delete(role)) watch.heard(role);
  }
  return said;
}

it('says nothing of roles that are idle and answer a ping', () => {
  expect(watchFor(100, () => true)).toEqual([]);
});

it('names a frozen role within seconds, and fails the run after half a minute', () => {
  expect(watchFor(100, (role) => role === 0)).toEqual([
    [4, 'notice', expect.stringMatching(/^host-1 has not answered for 4 s.*fails at 30 s/)],
    [30, 'failure', expect.stringMatching(/^host-1 has not answered for 30 s.*paused or stuck/)],
  ]);
});

it('lets the run go on when the role wakes', () => {
  expect(watchFor(100, (role, beat) => role === 0 || beat > 20).map(([, kind]) => kind)).toEqual(['notice']);
});
