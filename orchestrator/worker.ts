// The entry of every thread.

import { armJob } from './compare/measure/arm-job.js';
import { estimationJob } from './estimation/estimate-all.js';
import { trialJob } from './runtimes/virtual/trials.js';
import { serveJobs } from './support/threads.js';

export default serveJobs([trialJob, estimationJob, armJob]);
