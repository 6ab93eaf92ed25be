import { Deimos } from 'deimos-ts'
import { internalsOf } from '../../src/internals.js'

const deimos = new Deimos(JSON.parse(process.env.CONFIG))
internalsOf(deimos).consumers.workers = () => [
  {
    name: 'stubborn',
    role: 'consumers',
    run({ started, progress }) {
      progress.working('orders/3')
      started()
      return new Promise(() => {})
    },
  },
]
export default deimos
