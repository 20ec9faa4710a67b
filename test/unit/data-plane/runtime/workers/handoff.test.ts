import { EventEmitter } from 'node:events';
import { rescueHandoffs } from '../../../../../data-plane/runtime/workers/handoff.ts';

// A real process reports its exit and its closed channel in either order, so the order is played here.
test('a worker that dies with no open handoff leaves the rotation before its channel closes', () => {
  const child = Object.assign(new EventEmitter(), { send: () => true });
  let disconnects = 0;
  child.on('disconnect', () => disconnects++);
  rescueHandoffs({ process: child });
  child.emit('exit');
  expect(disconnects).toBe(1);
});
