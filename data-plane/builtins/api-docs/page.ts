// Swagger UI, from the package's own copy.
import { readFile } from 'node:fs/promises';
import { type Reply, reply } from '../../sdk/index.ts';

export const CONFIG_PATH = '/v3/api-docs/swagger-config';
const ASSETS = '/swagger-ui/signalbox';

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; connect-src 'self'; frame-ancestors 'none'";

const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>API docs</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${ASSETS}/swagger-ui.css">
<body style="margin: 0">
<div id="docs"></div>
<script src="${ASSETS}/swagger-ui-bundle.js"></script>
<script src="${ASSETS}/swagger-ui-standalone-preset.js"></script>
<script src="${ASSETS}/start.js"></script>
`;

const START = `SwaggerUIBundle({
  configUrl: '${CONFIG_PATH}',
  dom_id: '#docs',
  presets: [SwaggerUIBundle.presets.apis, SwaggerUIStandalonePreset],
  layout: 'StandaloneLayout',
  validatorUrl: null,
});
`;

const SCRIPT = 'text/javascript; charset=utf-8';

const page = (): Reply =>
  reply(200, { 'Content-Type': 'text/html; charset=utf-8', 'Content-Security-Policy': POLICY }, PAGE);

const bundled = (name: string, type: string) => async (): Promise<Reply> => {
  const bytes = await readFile(new URL(`./swagger-ui/${name}`, import.meta.url));
  return reply(200, { 'Content-Type': type, 'Cache-Control': 'private, max-age=3600' }, bytes);
};

export const PAGE_FILES: Readonly<Record<string, () => Reply | Promise<Reply>>> = {
  '/swagger-ui.html': page,
  '/doc.html': page,
  [`${ASSETS}/start.js`]: () => reply(200, { 'Content-Type': SCRIPT }, START),
  [`${ASSETS}/swagger-ui.css`]: bundled('swagger-ui.css', 'text/css; charset=utf-8'),
  [`${ASSETS}/swagger-ui-bundle.js`]: bundled('swagger-ui-bundle.js', SCRIPT),
  [`${ASSETS}/swagger-ui-standalone-preset.js`]: bundled('swagger-ui-standalone-preset.js', SCRIPT),
};
