# A route that uses the predicate, the filter and the key resolver of signed-requests.mjs, which says how to run it.
routes:
  - id: partner-orders
    uri: ${ORDERS_URL:lb://orders}
    predicates:
      - Path=/orders/**
      - FromPartner=
    filters:
      - CheckSignature=${KEYS_URL:lb://keys}
      - name: RequestRateLimiter
        args:
          key-resolver: '#{@partnerKeyResolver}'
          redis-rate-limiter.replenishRate: 100

signalbox:
  plugins: [FromPartner, CheckSignature, partnerKeyResolver]
