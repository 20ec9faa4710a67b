import { randomBytes } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Logger } from '../../shared/log.ts';
import { GatewayError } from '../exchange/errors.ts';
import { Exchange, type Handler } from '../exchange/exchange.ts';
import type { HeaderMap } from '../exchange/headers.ts';
import type { Reply } from '../exchange/reply.ts';
import type { Observer } from '../observe/observer.ts';
import type { CidrSet } from '../patterns/cidr.ts';
import { ActiveRequest, type ServerState } from './active-request.ts';
import { bodyLength, dropForwardingHeaders, type Incoming, type Peer, readArrival, readHeaders } from './arrival.ts';
import { ClientBody } from './client-body.ts';
import { errorReply } from './error-reply.ts';
import { OpenStreams } from './open-streams.ts';
import { DEFAULT_SERVER_SETTINGS, type ServerSettings } from './settings.ts';
import { plainAddress, Trust } from './trust.ts';

const OVERLOADED = new GatewayError(503, 'overloaded', 'The gateway has too many requests in progress');
const NO_TABLE = new GatewayError(503, 'no_table', 'The gateway has no route table yet');
const USABLE_REQUEST_ID = /^[\w.:-]{1,128}$/;

export interface DispatcherOptions {
  readonly trustedProxies: CidrSet | undefined;
  readonly maxRequests: number;
  readonly clientTimeoutMs: number;
}

/** Turns each request into an exchange with the table in force at that moment. */
export class Dispatcher implements ServerState {
  readonly streams = new OpenStreams();
  readonly clientTimeoutMs: number;
  readonly maxRequests: number;
  draining = false;
  inFlight = 0;

  private handle: Handler = () => {
    throw NO_TABLE;
  };
  private settings = DEFAULT_SERVER_SETTINGS;
  private trust: Trust;
  private readonly peers = new WeakMap<object, Peer>();
  private readonly idPrefix = `${randomBytes(6).toString('hex')}-`;
  private idCount = 0;
  private warnedOfTrust = false;

  constructor(
    private readonly options: DispatcherOptions,
    private readonly observer: Observer,
    private readonly log: Logger,
  ) {
    this.clientTimeoutMs = options.clientTimeoutMs;
    this.maxRequests = options.maxRequests;
    this.trust = new Trust(options.trustedProxies, undefined);
  }

  serve(handle: Handler, settings: ServerSettings, routeIds: ReadonlySet<string>): void {
    this.handle = handle;
    this.settings = settings;
    this.trust = new Trust(this.options.trustedProxies, settings.trustedProxies);
    this.streams.followRoutes(routeIds, settings.streamDrainTime);
  }

  receive(incoming: Incoming, response: ServerResponse, asks?: 'continue' | 'upgrade'): void {
    const { handle, settings, observer } = this;
    const peer = this.peerOf(incoming.socket);
    const length = bodyLength(incoming);
    const invite = asks === 'continue' ? (): void => response.writeContinue() : undefined;
    const body = length === 0 ? undefined : new ClientBody(incoming, length, this.clientTimeoutMs, invite);
    const headers = readHeaders(incoming);
    if (!peer.trusted && dropForwardingHeaders(headers)) this.warnOfTrust(peer);
    const { arrival, refusal } = readArrival(incoming, headers, peer, settings, asks === 'upgrade');
    const exchange = new Exchange(this.idFor(peer, headers), arrival, headers, body, handle);
    const request = new ActiveRequest(exchange, body, response, settings.errors, this);
    const observation = observer.begin(exchange);

    const close = (): void => {
      if (exchange.closed) return;
      this.inFlight--;
      request.close();
      observer.end(observation, exchange, request.status, request.error);
    };
    response.on('close', close);
    if (response.socket === null) closeWithConnection(incoming.socket, exchange, close);

    if (++this.inFlight > this.maxRequests) request.refuse(OVERLOADED);
    else if (refusal !== undefined) request.refuse(refusal);
    else request.run(handle);
  }

  /** The answer to bytes that never became a request. */
  replyToMalformed(error: GatewayError): Reply {
    return errorReply(error, this.nextId(), '', this.settings.errors);
  }

  private peerOf(socket: Socket): Peer {
    const known = this.peers.get(socket);
    if (known?.trust === this.trust) return known;
    const address = plainAddress(socket.remoteAddress ?? '');
    const peer: Peer = {
      address,
      port: socket.remotePort ?? 0,
      scheme: 'encrypted' in socket ? 'https' : 'http',
      trust: this.trust,
      trusted: this.trust.includes(address),
    };
    this.peers.set(socket, peer);
    return peer;
  }

  /** A trusted proxy's id is kept, so that its log and ours can be joined. */
  private idFor(peer: Peer, headers: HeaderMap): string {
    const given = peer.trusted ? headers.get('x-request-id') : undefined;
    return given !== undefined && USABLE_REQUEST_ID.test(given) ? given : this.nextId();
  }

  private nextId(): string {
    return this.idPrefix + String(++this.idCount);
  }

  private warnOfTrust({ address }: Peer): void {
    if (this.warnedOfTrust || this.trust.configured) return;
    this.warnedOfTrust = true;
    this.log.warn({ peer: address }, 'forwarding headers were replaced; name your proxies with --trusted-proxies');
  }
}

/** A pipelined request that waits its turn has no socket yet, so Node would not tell it that the client left. */
function closeWithConnection(socket: Socket, exchange: Exchange, close: () => void): void {
  socket.setMaxListeners(0).once('close', close);
  exchange.onClose(() => socket.off('close', close));
}
