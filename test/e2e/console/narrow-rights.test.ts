import { createApiClient } from '../../../shared/api/client.ts';
import { openPage } from '../../support/browser.ts';
import { startControl } from '../../support/signalbox.ts';

const password = 'correct horse';

test('the first page opens for a user who may read only some configs', async () => {
  const [control, { page, faults }] = await Promise.all([
    startControl({ flags: ['--admin-password', password] }),
    openPage(),
  ]);
  const { token } = await createApiClient(control.url)('POST /session', { username: 'admin', password });
  const admin = createApiClient(control.url, () => token);
  await admin('PUT /roles', { name: 'orders', grants: [{ right: 'write', namespace: 'public/*/orders*' }] });
  await admin('POST /users', { name: 'orders', password, roles: ['orders'] });

  await page.goto(control.url);
  await page.locator('[name=username]').fill('orders');
  await page.locator('[name=password]').fill(password);
  await page.keyboard.press('Enter');
  await page.locator('.figures').or(page.getByText('may not read')).waitFor();
  expect(await page.getByRole('main').innerText()).not.toContain('may not read');
  expect(faults).toEqual([]);
});
