import { z } from 'zod';
import type { GatewayError } from '../exchange/errors.ts';
import { type Reply, reply } from '../exchange/reply.ts';
import { arg } from '../sdk/arg.ts';

const FIELDS = ['status', 'code', 'message', 'requestId', 'path', 'timestamp'] as const;
const REFERENCE = /\{([a-zA-Z]+)\}/g;
const DEFAULT_BODY = '{"status":{status},"code":"{code}","message":"{message}","requestId":"{requestId}"}';

type Field = (typeof FIELDS)[number];

const isField = (name: string): name is Field => FIELDS.includes(name as Field);

function checkBody(text: string): string {
  const unknown = [...text.matchAll(REFERENCE)].find(([, name = '']) => !isField(name));
  if (unknown) throw new Error(`unknown field ${unknown[0]}; the fields are ${FIELDS.join(', ')}`);
  return text;
}

/** `signalbox.errors`: the body of every error that the gateway itself answers with. */
export const errorTemplate = z.object({
  contentType: arg
    .parsed('media type', 'a media type', (text) => (/^[\w.+-]+\/[\x20-\x7e]+$/.test(text) ? text : undefined))
    .prefault('application/json'),
  body: arg.parsed('template', 'a template', checkBody).prefault(DEFAULT_BODY),
});

export type ErrorTemplate = z.output<typeof errorTemplate>;

function escapeFor(contentType: string, text: string): string {
  if (/json/i.test(contentType)) return JSON.stringify(text).slice(1, -1);
  return /html|xml/i.test(contentType) ? text.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`) : text;
}

export function errorReply(error: GatewayError, requestId: string, path: string, template: ErrorTemplate): Reply {
  const { status, code, message } = error;
  const values = { status, code, message, requestId, path };
  const body = template.body.replace(REFERENCE, (_, field: Field) =>
    field === 'timestamp' ? new Date().toISOString() : escapeFor(template.contentType, String(values[field])),
  );
  return reply(status, { 'Content-Type': template.contentType, 'X-Request-Id': requestId }, body);
}
