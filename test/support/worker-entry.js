export { oauth1 } from '../../src/oauth1/index.js';
export { serve } from '../../src/worker/index.js';
