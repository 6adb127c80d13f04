// The gateway container's program. It carries the roles' control connections over its standard streams, and ends
// with them, so that no role outlives the orchestrator.
import { createServer } from 'node:net';
import { GATEWAY_PORT, Tunnel } from './tunnel.js';

const tunnel = new Tunnel(process.stdin, process.stdout);
process.stdin.on('close', () => process.exit(0));
process.stdout.on('error', () => process.exit(0));
createServer((socket) => tunnel.carry(socket)).listen({ port: GATEWAY_PORT, host: '0.0.0.0', backlog: 4096 });
