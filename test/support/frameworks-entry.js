export { createElement, useSyncExternalStore } from 'react';
export { createRoot } from 'react-dom/client';
export { derived } from 'svelte/store';
