process.env.SIGNALBOX_HTTP_ENGINE = 'node';
await import('./streams.test.ts');
