import { getMetadataArgsStorage } from 'typeorm-0.3'

// Both TypeORM versions share one store of decorators, made by whichever asks first. Only 0.3's serves both.
getMetadataArgsStorage()
