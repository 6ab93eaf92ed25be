import { execFile } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { fetchJars } from './maven.js'
import { freePort, ServerProcess } from './server-process.js'
import type { Supervisor } from './supervisor.js'

const JARS = ['org.apache.kafka:kafka_2.13:4.4.0', 'org.slf4j:slf4j-simple:1.7.36']
const QUIET = [
  '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
  '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info',
]
// Starts in half the time, at some cost in peak speed.
const QUICK_START = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC']

export interface KafkaOptions {
  /** Brokers in the cluster; each is also a controller. */
  nodes?: number
  /** Tunes the JVM for throughput in place of a quick start. */
  forSpeed?: boolean
  /** Broker settings that replace the defaults, which it is given. */
  properties?: (defaults: Record<string, string>, node: number) => Record<string, string>
  /** More arguments for `StorageTool format`, such as `--add-scram`. */
  formatArgs?: string[]
}

export interface LocalKafka {
  brokers: string[]
  processes: ServerProcess[]
}

export async function startKafka(supervisor: Supervisor, options: KafkaOptions = {}): Promise<LocalKafka> {
  const classPath = ['-cp', join(await fetchJars(JARS), '*'), ...QUIET]
  const clusterId = `A${randomBytes(16).toString('base64url').slice(1)}`
  const ports: Ports[] = []
  while (ports.length < (options.nodes ?? 1)) ports.push({ broker: await freePort(), controller: await freePort() })

  const processes = await Promise.all(
    ports.map(async (own, node) => {
      const folder = supervisor.folder('kafka')
      const defaults = properties(node, own, ports, folder)
      const file = join(folder, 'server.properties')
      const lines = Object.entries({ ...defaults, ...options.properties?.(defaults, node) })
      writeFileSync(file, lines.map(([name, value]) => `${name}=${value}\n`).join(''))
      const format = ['kafka.tools.StorageTool', 'format', '-t', clusterId, '-c', file, ...(options.formatArgs ?? [])]
      await promisify(execFile)('java', [...QUICK_START, ...classPath, ...format])

      const args = ['-Xmx1g', ...(options.forSpeed ? [] : QUICK_START), ...classPath, 'kafka.Kafka', file]
      const launch = () => supervisor.spawn('java', args, { detached: true })
      const server = new ServerProcess('Kafka', launch, /Kafka Server started/)
      await server.start()
      return server
    }),
  )
  return { brokers: ports.map(({ broker }) => `127.0.0.1:${broker}`), processes }
}

interface Ports {
  broker: number
  controller: number
}

function properties(node: number, own: Ports, all: Ports[], folder: string): Record<string, string> {
  const replicas = String(all.length)
  const inSync = String(Math.ceil(all.length / 2))
  return {
    'process.roles': 'broker,controller',
    'node.id': String(node),
    'controller.quorum.voters': all.map(({ controller }, id) => `${id}@127.0.0.1:${controller}`).join(','),
    listeners: `PLAINTEXT://127.0.0.1:${own.broker},CONTROLLER://127.0.0.1:${own.controller}`,
    'advertised.listeners': `PLAINTEXT://127.0.0.1:${own.broker}`,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT',
    'controller.listener.names': 'CONTROLLER',
    'log.dirs': join(folder, 'data'),
    'num.partitions': '3',
    'default.replication.factor': replicas,
    'min.insync.replicas': inSync,
    'offsets.topic.num.partitions': '1',
    'offsets.topic.replication.factor': replicas,
    'transaction.state.log.num.partitions': '1',
    'transaction.state.log.replication.factor': replicas,
    'transaction.state.log.min.isr': inSync,
    'group.initial.rebalance.delay.ms': '0',
    'group.min.session.timeout.ms': '500',
    // A restarted broker may register again only once its old session has run out.
    'broker.heartbeat.interval.ms': '500',
    'broker.session.timeout.ms': '4000',
    'log.cleaner.dedupe.buffer.size': '8388608',
    'log.index.size.max.bytes': '262144',
  }
}
