# Routes that check the tokens which server.mjs issues. Start the proxies with --redis and the Redis that server.mjs
# uses, so that they see its logouts.
spring:
  cloud:
    gateway:
      default-filters:
        - name: JwtAuth
          args:
            jwksUri: lb://auth/keys
            issuer: example-auth
            revocationKey: revoked:{sid}
            claimHeaders: { sub: X-User-Id, sid: X-Session-Id }
            except: [/auth/login, /auth/refresh]
      routes:
        - id: auth
          uri: lb://auth
          predicates:
            - Path=/auth/**
          filters:
            - StripPrefix=1
            - name: RequestRateLimiter
              args:
                key-resolver: '#{@ipKeyResolver}'
                redis-rate-limiter.replenishRate: 30
                period: 1m
        - id: orders
          uri: lb://orders
          predicates:
            - Path=/orders/**

signalbox:
  tests:
    - name: orders need a token
      request: { path: /orders/7 }
      expect: { status: 401 }
