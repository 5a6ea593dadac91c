import { afterAll, describe } from 'vitest'
import { canStartRedis, findRedis, RedisServer } from '../../../test/support/redis-servers.js'
import { storeSuites } from '../../../test/support/store-suites/index.js'
import { connect, keysLike } from './support.js'

const server = await findRedis()
afterAll(() => server?.stop())

describe.runIf(server)('Redis', () => {
  storeSuites({
    opener: new URL('./open-redis.js', import.meta.url),
    url: server?.url,
    networked: true,
    subscription: /\r\nsubscribe\r\n/i,
    async wipe({ url, namespace }) {
      const client = connect(url)
      await client.del(await keysLike(client, `{${namespace}:*`))
    },
    startServer: canStartRedis('a real restart of Redis')
      ? () => RedisServer.start(['appendonly yes', 'appendfsync always'])
      : undefined,
  })
})
