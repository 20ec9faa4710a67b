// Answers each call with one message, once it has read the request.
import { createServer } from 'node:http2';

const MESSAGE = Buffer.concat([Buffer.from([0, 0, 0, 0, 100]), Buffer.alloc(100)]);

function answer(stream) {
  if (stream.closed) return;
  stream.respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true });
  stream.once('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' })).end(MESSAGE);
}

createServer()
  .on('stream', (stream) =>
    stream
      .on('error', () => stream.destroy())
      .on('end', () => answer(stream))
      .resume(),
  )
  .listen(Number(process.argv[2]), '127.0.0.1', () => console.log('listening'));
