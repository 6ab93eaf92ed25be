import { Deimos } from 'deimos-ts'

export default new Deimos(JSON.parse(process.env.CONFIG))
