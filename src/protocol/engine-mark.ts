/**
 * Ends the URL of a request that a page sends for an engine, so that the worker's fetch event leaves it alone. It has
 * been through the pipeline, and may hold a slot or a lock that a second pass would wait for. No server sees a fragment.
 */
export const ENGINE_MARK = '#quayfetch';
