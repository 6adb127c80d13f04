import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { connect } from 'node:net';
import { excerpt, start } from './docker.js';
import { gatewayName, type Project, RUN_LABEL } from './project.js';
import { Tunnel } from './tunnel.js';

/** How long a gateway gets to end by itself, which includes starting, if it has not yet. */
const CLOSING_MS = 20_000;

/** The orchestrator's end of the gateway: a `docker run` whose standard streams are the tunnel. */
export class GatewayContainer {
  /** Set once the gateway has ended, with the cause. */
  problem?: string;
  /** Those that control has answered. A role also makes a silent one, to learn its own address. */
  connections = 0;
  private readonly client: ChildProcessWithoutNullStreams;
  private readonly ended: Promise<void>;

  /** `onLoss` is called whenever a role's connection or the gateway itself ends. */
  constructor(project: Project, roles: number, controlPort: number, onLoss: () => void) {
    const flags = [
      ...['--interactive', '--rm', '--name', gatewayName(project), '--label', `${RUN_LABEL}=${project.name}`],
      ...['--network', project.name, '--ulimit', `nofile=${roles + 1024}`],
      ...['--read-only', '--cap-drop', 'ALL', '--security-opt', 'no-new-privileges:true'],
      // Otherwise the engine would write all control traffic to its disk.
      ...['--log-driver', 'none'],
    ];
    this.client = start(['docker', 'run', ...flags, project.image, '/earshot/gateway.cjs']);
    new Tunnel(this.client.stdout, this.client.stdin, () => {
      const socket = connect(controlPort, '127.0.0.1');
      return socket.once('data', () => {
        this.connections++;
        socket.once('close', () => {
          this.connections--;
          onLoss();
        });
      });
    });
    let stderr = '';
    this.client.stderr.setEncoding('utf8').on('data', (text: string) => {
      stderr += text;
    });
    this.client.on('error', (error) => {
      stderr += error.message;
    });
    this.ended = new Promise((resolve) => {
      this.client.on('close', (code) => {
        this.problem =
          `The gateway container, through which the others reach Earshot, ended with code ${code}. ` +
          `Check that the engine still runs, and run again.${excerpt(stderr)}`;
        onLoss();
        resolve();
      });
    });
  }

  async close(): Promise<void> {
    this.client.stdin.end();
    const timer = setTimeout(() => this.client.kill('SIGKILL'), CLOSING_MS);
    await this.ended;
    clearTimeout(timer);
  }
}
