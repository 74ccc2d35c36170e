import { Busboy } from '@fastify/busboy';

/** Reads `multipart/form-data` with an independent parser, into `{ name, filename, type, bytes }` for each part. */
export function parseFormData(headers, body) {
  return new Promise((resolve, reject) => {
    const parts = [];
    new Busboy({ headers, preservePath: true, isPartAFile: () => true })
      .on('file', (name, stream, filename, _encoding, type) =>
        parts.push(stream.toArray().then((chunks) => ({ name, filename, type, bytes: [...Buffer.concat(chunks)] }))),
      )
      .on('error', reject)
      .on('finish', () => resolve(Promise.all(parts)))
      .end(body);
  });
}
