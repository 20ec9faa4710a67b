import { jsonReply, type Reply } from '../../exchange/reply.ts';

export function refusal(status: number, code: string, message: string): Reply {
  return jsonReply(status, { status, code, message });
}

export function notAllowed(allowed: string, message = `Use ${allowed}`): Reply {
  const answer = refusal(405, 'method_not_allowed', message);
  answer.headers.set('Allow', allowed);
  return answer;
}
