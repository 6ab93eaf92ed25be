import { startPostgres } from '../../scripts/services/postgres.js'
import { Supervisor } from '../../scripts/services/supervisor.js'

console.log((await startPostgres(new Supervisor())).url)
