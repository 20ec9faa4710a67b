// undici's entry point also loads fetch, WebSocket and its mocks, which would cost a proxy a fifth of its start-up time.
declare module 'undici/lib/dispatcher/client.js' {
  export { Client as default } from 'undici';
}
