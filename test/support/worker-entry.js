export { serve } from '../../src/worker/index.js';
