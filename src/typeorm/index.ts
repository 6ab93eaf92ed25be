export { typeorm } from './typeorm-adapter.js'
