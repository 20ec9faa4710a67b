import { defineFilter, GatewayError } from '../../../sdk/index.ts';
import { compileEdits, fieldEdits, isJson } from './field-edits.ts';
import { editJson, isPartial } from './json.ts';
import { bufferLimit } from './limit.ts';

const invalid = new GatewayError(400, 'invalid_body', 'The request body is not valid JSON');
const FRAGMENT = new GatewayError(400, 'invalid_body', 'The request body is only a part, which cannot be edited');

export const modifyRequestBody = defineFilter({
  name: 'ModifyRequestBody',
  summary: 'Removes, renames and sets fields of a JSON request. Other media types pass unchanged.',
  example: `name: ModifyRequestBody
args:
  remove: [debug]
  rename: { userName: name }
  set: { source.channel: gateway }`,
  args: fieldEdits,
  create(args, context) {
    const [edit, limit] = [compileEdits(args, context), bufferLimit(context.settings)];
    return {
      before(exchange) {
        if (!isJson(exchange.request)) return undefined;
        if (isPartial(exchange.request)) throw FRAGMENT;
        return editJson(exchange, exchange.request, { limit, invalid, edit: (json) => edit(json, exchange) });
      },
    };
  },
});
