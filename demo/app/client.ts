import { createClient } from 'quayfetch';
import config from '../quayfetch.config.js';

export const client = createClient({ worker: `${import.meta.env.BASE_URL}sw.js`, config });
