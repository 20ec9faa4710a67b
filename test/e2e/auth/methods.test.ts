import { once } from 'node:events';
import http2 from 'node:http2';
import { cleanUpLater } from '../../support/cleanup.ts';
import { scratchFile } from '../../support/scratch.ts';
import { startProxy } from '../../support/signalbox.ts';
import { routeDoc } from '../../support/table.ts';
import { filter } from './guarded.ts';

test('over HTTP/2, a method in another case does not pass the rule for it', async () => {
  const filters = [filter('Permissions', { rules: [{ method: 'DELETE', path: '/**', role: 'admin' }] })];
  const { port } = await startProxy({ flags: ['--file', scratchFile('routes.yaml', routeDoc({ filters }))] });
  const session = http2.connect(`http://127.0.0.1:${port}`);
  cleanUpLater(() => session.destroy());
  const statusOf = async (method: string) =>
    (await once(session.request({ ':method': method }, { endStream: true }).resume(), 'response'))[0][':status'];
  expect(await Promise.all(['GET', 'DELETE', 'delete'].map(statusOf))).toEqual([200, 401, 400]);
});
