import { describe, expect, it } from 'vitest';
import { overlaySubnet } from '../../../../orchestrator/runtimes/sockets/containers/compose-file.js';
import { explainDeath, firstCause } from '../../../../orchestrator/runtimes/sockets/containers/deaths.js';
import { findMachines } from '../../../../orchestrator/runtimes/sockets/containers/engine.js';
import { checkBridge, checkNeighbours } from '../../../../orchestrator/runtimes/sockets/containers/limits.js';
import { spread } from '../../../../orchestrator/runtimes/sockets/containers/swarm.js';

const roles = (count, peers = 0, kind = 'host') =>
  Array.from({ length: count }, (_, index) => ({ name: `${kind}-${index}`, kind, files: 100, peers }));

describe('a death', () => {
  const death = { id: 'a', role: 'host-3', at: '2026-01-01T00:00:02Z' };

  it.each([
    [{ exitCode: 137, outOfMemory: true }, '', /host-3 ran out of memory.*more memory/],
    [{ exitCode: 134 }, 'FATAL ERROR: JavaScript heap out of memory', /filled Node's heap.*--hosts/],
    [{ error: 'error setting rlimits for ready process' }, '', /may not open as many files.*LimitNOFILE/],
    [{ exitCode: 1, machine: 'pi' }, 'exec /bin/node: exec format error', /on pi has an image for another processor/],
    [{ error: 'no suitable node', machine: 'pi' }, '', /could not run.*docker node ls.*\n {2}no suitable node/],
    [{ exitCode: 1, machine: 'pi' }, 'Could not reach the orchestrator', /4789\/udp.*\n {2}Could not reach/],
    [{ machine: 'pi' }, '', /given up by the Swarm.*heartbeat.*docker node ls/],
    [{ exitCode: 3 }, 'oops \x1b[2J', /exited with code 3.*\n {2}oops \\x1b\[2J$/],
  ])('%j is explained with its fix', (facts, output, message) => {
    expect(explainDeath({ ...death, ...facts }, 'earshot:0', output, false)).toMatch(message);
  });

  it('is blamed on the first container that ended badly', () => {
    const ended = (second, exitCode) => ({ ...death, at: `2026-01-01T00:00:0${second}Z`, exitCode });
    expect(firstCause([ended(3, 1), ended(1, 0), ended(2, 137)])).toEqual(ended(2, 137));
  });
});

describe('limits', () => {
  it('count the gateway among the ports of a bridge', () => {
    expect(() => checkBridge(roles(1022))).not.toThrow();
    expect(() => checkBridge(roles(1023))).toThrow(/1,024 containers.*lower --hosts/);
  });

  it('refuse a run that would overflow the ARP table, and suggest a number of hosts that fits', () => {
    const limits = { files: 1024, neighbours: 1024 };
    expect(() => checkNeighbours([...roles(64, 9), ...roles(1, 64, 'supernode')], limits)).not.toThrow();
    expect(() => checkNeighbours([...roles(200, 9), ...roles(1, 200, 'supernode')], limits)).toThrow(
      /--hosts 29, or .*gc_thresh3=8192/,
    );
    expect(() => checkNeighbours([...roles(29, 29), ...roles(1, 29, 'supernode')], limits)).not.toThrow();
  });

  it("are raised inside Docker Desktop's virtual machine, and not on its host", () => {
    const check = (desktop) => () => checkNeighbours(roles(200, 9), { files: 1024, neighbours: 1024, desktop });
    expect(check(true)).toThrow(/virtual machine.*`docker run --rm --privileged --network host alpine sysctl -w /);
    expect(check(false)).toThrow(/`sudo sysctl -w /);
  });
});

describe('a Swarm', () => {
  it.each([
    ['inactive', /not part of a Swarm.*docker swarm init/],
    ['locked', /docker swarm unlock/],
  ])('that is %s gets its fix', async (LocalNodeState, message) => {
    await expect(findMachines({ Swarm: { LocalNodeState } })).rejects.toThrow(message);
  });

  it('shares roles out by cores', () => {
    const machines = [
      { id: 'small', cores: 2 },
      { id: 'large', cores: 6 },
    ];
    const placed = (count) => [...spread(roles(count), machines).values()].sort();
    expect(placed(2)).toEqual(['large', 'small']);
    expect(placed(8)).toEqual([...Array(6).fill('large'), 'small', 'small']);
  });

  it('gets a subnet of its own once a /24 is too small', () => {
    expect(overlaySubnet('earshot-01', 124)).toBeUndefined();
    const [, third, bits] = /^10\.\d+\.(\d+)\.0\/(\d+)$/.exec(overlaySubnet('earshot-01', 400));
    expect([third % 4, bits]).toEqual([0, '22']);
    expect(overlaySubnet('earshot-02', 400)).not.toBe(overlaySubnet('earshot-01', 400));
  });
});
