export { serve } from './hosts/service-worker.js';
