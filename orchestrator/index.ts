export * from '../node/policy-api.js';
