import { z } from 'zod';
import { defineFilter } from '../../../sdk/index.ts';

const unused = z.string().optional().describe('Not used.');

export const jsonToGrpc = defineFilter({
  name: 'JsonToGrpc',
  summary: 'Not supported: a document that names it is refused.',
  args: z.object({ service: unused, method: unused, protoDescriptor: unused, protoFile: unused }),
  shortcut: ['service', 'method', 'protoDescriptor', 'protoFile'],
  create() {
    throw new Error('JsonToGrpc is not supported; route to a transcoder such as grpc-gateway, or write a plug-in');
  },
});
