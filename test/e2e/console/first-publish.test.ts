// From an empty store to a first publish, on a laptop. SCREENSHOTS=folder keeps a picture of each step.
import { openPage } from '../../support/browser.ts';
import { request, startEcho } from '../../support/http.ts';
import { startControl, startProxy } from '../../support/signalbox.ts';
import { until } from '../../support/until.ts';

/** What a browser's own bars leave of 1366 x 768. */
const LAPTOP = { width: 1366, height: 657 };

test('the first steps lead to a served request, and no button is out of sight', async () => {
  const [control, orders, { page, faults }] = await Promise.all([
    startControl(),
    startEcho('orders'),
    openPage({ viewport: LAPTOP }),
  ]);
  const proxy = await startProxy({ flags: ['--control', control.url, '--no-access-log'] });
  const follow = (name) => page.getByRole('link', { name, exact: true }).click();
  const snap = (name) => process.env.SCREENSHOTS && page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png` });
  const pressInSight = async (name) => {
    const button = page.getByRole('button', { name, exact: true });
    await until(name, () => button.isEnabled());
    await snap(name);
    const { y, height } = await button.boundingBox();
    expect(y + height).toBeLessThanOrEqual(LAPTOP.height);
    await button.click();
  };

  await page.goto(control.url);
  await follow('Add a route with the form');
  await page.getByRole('textbox', { name: /^Id/ }).fill('orders');
  await page.getByLabel('Target').fill('lb://orders');
  await page.getByLabel('patterns').fill('/orders/**');
  await pressInSight('Review and publish');
  await page.getByText('has no healthy instance').waitFor();
  await pressInSight('Publish');
  await page.getByText('1 of 1 proxy in sync').waitFor();

  // The route has no service yet, so the steps are still there.
  await follow('Overview');
  await page.getByText('no instance').waitFor();
  await snap('one step left');
  await follow('Go to services');
  await pressInSight('Register an instance');
  const field = (name) => page.locator(`dialog [name=${name}]`);
  await field('service').fill('orders');
  await field('ip').fill('127.0.0.1');
  await field('port').fill(String(orders.port));
  await pressInSight('Register');
  await until('the service', async () => (await request(proxy.port, '/orders/7')).status === 200);

  await follow('Overview');
  await page.getByText('1 of 1 up').waitFor();
  expect(await page.getByText('Three steps').count()).toBe(0);
  expect(faults).toEqual([]);
});
