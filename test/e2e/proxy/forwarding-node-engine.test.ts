process.env.SIGNALBOX_HTTP_ENGINE = 'node';
await import('./forwarding.test.ts');
